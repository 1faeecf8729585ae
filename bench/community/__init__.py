"""Several sites and their coordinator on one bench."""
