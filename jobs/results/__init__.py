"""The result folder: its tables, its runs, people's corrections, and what they add up to."""

from typing import TYPE_CHECKING

from tallyhand.kernels.base import front_door

if TYPE_CHECKING:
    from .audit import audit_status, draw_audit, last_audit
    from .catalogue import Catalogue, value_counts
    from .certificates import (
        Certified,
        certificate_records,
        certified_for,
        extent_of,
        keep_certificate,
        models_of,
    )
    from .corrections import FOLDER, Corrections, correction_of
    from .folder import FORMAT_VERSION, MARKER_FILE, TABLES, ResultFolder
    from .ledger import Ledger
    from .lock import hold
    from .parts import stage
    from .reviewed import (
        REVIEWED_COLUMNS,
        Reviewed,
        corrected,
        doubt_of,
        reviewed_fields,
        says_the_same,
    )
    from .rewrite import Revision, Rewrite, carry_out, plan_rewrites
    from .runs import RunRecord, described_fields, run_records
    from .schema import PAGES, READINGS, Key
    from .status import result_status, status_of
    from .summary import keep_summary, summary_of
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
