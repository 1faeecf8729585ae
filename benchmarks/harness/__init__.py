"""What the real-time benchmarks share: libmodbus devices, a gateway process, and its metrics."""
