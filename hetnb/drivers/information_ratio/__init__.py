"""Zhou, Song and Thompson's information ratios."""
