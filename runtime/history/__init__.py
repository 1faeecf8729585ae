"""What the gateway read, decided and was told, kept in SQLite; and its export and replay."""
