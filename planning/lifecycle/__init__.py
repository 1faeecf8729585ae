"""An island's life cycle under the gateway's own dispatch rule, after Zhou et al., IEEE Access 7 (2019)."""
