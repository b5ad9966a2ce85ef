"""Our published levels and weights against an administrator's or a fund's."""

from indexmill.results.reconciliation.outcome import Reconciliation
from indexmill.results.reconciliation.reconciling import reconcile

__all__ = ["Reconciliation", "reconcile"]
