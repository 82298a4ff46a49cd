"""What every section of a settings file shares."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A group of settings. A field's docstring is its description in the manual."""

    model_config = ConfigDict(frozen=True, extra="forbid", use_attribute_docstrings=True, allow_inf_nan=False)
