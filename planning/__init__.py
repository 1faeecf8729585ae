"""Offline studies. They use the controllers' own rules, without sockets."""
