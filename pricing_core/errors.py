"""What can go wrong. Every message is written to be shown to the user as it is."""


class PricingError(ValueError):
    """A problem that the user can mend."""


class SpecError(PricingError):
    """The model spec, or an option, is not valid."""


class DataError(PricingError):
    """A file or table cannot be used as it is."""


class FitError(PricingError):
    """A fit reached no result that can be trusted."""


class PricingWarning(UserWarning):
    """The work went on, under a treatment that the user should know of."""
