"""Routing today and the next working days together: inventory routing on a rolling horizon."""
