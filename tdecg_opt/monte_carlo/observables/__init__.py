"""The state, and its integrals, which register themselves with `observables`."""

from . import integrals, one_body
