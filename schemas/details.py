"""What a report says of its client and its author. None of it is part of a run."""

from pensiun.schemas.fields import Date, Section


class Details(Section):
    client: str | None = None
    purpose: str | None = None
    actuary: str | None = None
    registration: str | None = None
    firm: str | None = None
    reference: str | None = None
    place: str | None = None
    date: Date | None = None
