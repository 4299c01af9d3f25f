"""Cook and Weisberg's score test, its plots and its exact distribution."""
