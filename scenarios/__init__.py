"""The bundled scenarios, sites and networks. The code that reads them is in `reading`."""
