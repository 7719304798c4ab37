"""Words that released documents and charges hold, and that are translated when they are shown.

Listing them here keeps their Japanese in the catalogue after the rules that wrote them are reworded.
"""

from django.utils.translation import gettext_noop as _

FORMAT_1 = (
    _("Ancillary service charge"),
    _("Ancillary service charge, on agreed capacity"),
    _("Within the band"),
    _("Beyond the band, daytime, summer"),
    _("Beyond the band, daytime, other seasons"),
    _("Beyond the band, night"),
    _("Fuel adjustment"),
    _("Plan change levy"),
    _("Plan changes, exempt"),
    _("Notice change levy"),
    _("Notice changes, exempt"),
    _("Bought energy"),
    _("Bought energy, as agreed"),
    _("Bought energy, as measured"),
    _("Surplus taken free"),
    _("Shortage imbalance"),
    _("Surplus imbalance"),
    _("Penalty"),
    _("Less the amount covered by a penalty"),
    _("Late interest"),
    _("Less interest billed earlier"),
    _("Less interest waived"),
    _("The lines add up to less than zero. Check the rates and prices."),
)
