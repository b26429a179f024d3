"""Which page, if any, enabled the outputs, and so must stay alive while they are on."""

from dataclasses import dataclass

# A permit that comes this soon after the commander's answer may be older than the answer.
_PERMIT_DELAY = 1.0


@dataclass
class _Claim:
    page: int
    earlier_grant: int
    answered_at: float | None = None
    grant: int = 0


class EnableOwner:
    """In doubt the outputs count as the page's: disabling too often is the safe mistake."""

    def __init__(self) -> None:
        self._claim: _Claim | None = None
        self._grant = 0

    @property
    def page(self) -> int | None:
        return self._claim.page if self._claim else None

    def asked(self, page: int) -> None:
        self._claim = _Claim(page, self._grant)

    def answered(self, now: float) -> None:
        """A refusal counts too: the permits that follow it end the claim."""
        if self._claim:
            self._claim.answered_at = now

    def saw_permit(self, is_enabled: bool, grant_id: int, now: float) -> None:
        """Outputs may be enabled for some seconds before they get their `grant_id`."""
        self._grant, claim = grant_id, self._claim
        if claim is None or claim.answered_at is None:
            return
        if not is_enabled:
            if claim.grant or now - claim.answered_at > _PERMIT_DELAY:
                self._claim = None
        elif claim.grant and grant_id not in (0, claim.grant):
            self._claim = None  # Someone else has enabled them since.
        elif grant_id not in (0, claim.earlier_grant):
            claim.grant = grant_id
