"""OPC UA by asyncua. Imported only for sites that use it: it costs 0.3 s and 30 MB."""
