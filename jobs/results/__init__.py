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
    from .folder import EVERY_TABLE, FORMAT_VERSION, MARKER_FILE, TABLES, ResultFolder
    from .ledger import Ledger
    from .lock import hold
    from .merging import Merger
    from .parts import file_keys, page_keys, read_part, stage
    from .remembered import remember, remembered_layouts, remembered_settings
    from .reviewed import (
        REVIEWED_COLUMNS,
        Reviewed,
        corrected,
        doubt_of,
        reviewed_fields,
        says_the_same,
    )
    from .rewrite import Revision, Rewrite
    from .runs import RunRecord, described_fields, run_records
    from .schema import PAGES, READINGS, SEGMENTS, Key, file_of, form_source
    from .segments import segments_of
    from .settling import decide_again, settle, stage_here
    from .status import result_status, status_of
    from .summary import summary_of
else:
    __getattr__, __dir__, __all__ = front_door(__name__)
