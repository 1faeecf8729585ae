"""SunSpec: layouts from pysunspec2, addresses and scale factors from the device."""
