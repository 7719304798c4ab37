"""The records of parties, contracts and half-hourly series."""

from contracts.models.contracts import (
    Area,
    Contract,
    ContractChange,
    ContractRecord,
    ContractSchedule,
    ContractType,
    Path,
    Point,
    Voltage,
    contracts_in_force,
)
from contracts.models.events import (
    AgreedDate,
    AgreedFigure,
    DispatchOrder,
    Exemption,
    GeneratorFailure,
    ReadingDay,
    Suspension,
)
from contracts.models.generators import Deduction, Generator
from contracts.models.parties import BankAccount, Party
from contracts.models.series import ColumnMapping, SeriesRevision, Upload

__all__ = [
    "AgreedDate",
    "AgreedFigure",
    "Area",
    "BankAccount",
    "ColumnMapping",
    "Contract",
    "ContractChange",
    "ContractRecord",
    "ContractSchedule",
    "ContractType",
    "Deduction",
    "DispatchOrder",
    "Exemption",
    "Generator",
    "GeneratorFailure",
    "Party",
    "Path",
    "Point",
    "ReadingDay",
    "SeriesRevision",
    "Suspension",
    "Upload",
    "Voltage",
    "contracts_in_force",
]
