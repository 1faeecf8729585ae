"""Schedules a site against prices: alone on a tariff, or in a price game with other microgrids."""

from .controller import Scheduler

CONTROLLER = Scheduler
