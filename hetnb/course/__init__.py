"""The labs: each student's data, exercises that check themselves, and clicker questions."""
