"""Sizes the converter between an AC and a DC microgrid (Yu et al., IOP Conf. Ser. EES 227, 2019)."""
