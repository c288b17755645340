"""The workbook templates that ship with the package."""

from pathlib import Path

from reserving_udfs.core.files import shipped


def template_paths() -> dict[str, Path]:
    """Each template's file by its name, such as reserve_review."""
    return {path.stem: path for path in sorted(shipped("workbook_templates").glob("[!~.]*.xlsx"))}
