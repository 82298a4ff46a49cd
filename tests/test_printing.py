from pathlib import Path

import pytest

import depmgam
from depmgam.printing import encodable

CODE_PAGES = ["cp1252", "cp1251", "cp850", "cp437", "cp932", "ascii"]


@pytest.mark.parametrize(
    ("text", "encoding", "spelt"),
    [
        ("Z = −0.25", "cp1252", "Z = -0.25"),
        ("3.85 × 10¹² eggs", "cp1252", "3.85 × 10¹² eggs"),
        ("3.85 × 10¹² eggs", "cp437", "3.85 x 10^12 eggs"),
        ("10¹⁵ and 10⁻⁶", "cp1252", "10^15 and 10^-6"),
        ("P₀ per m², μ, λ, Σ", "ascii", "P0 per m^2, mu, lambda, Sigma"),
        ("Ría\N{NO-BREAK SPACE}海", "ascii", r"Ria \u6d77"),
        ("a name that is not text: \udce9", "utf-8", r"a name that is not text: \udce9"),
    ],
)
def test_what_an_encoding_lacks_is_spelt_out(text, encoding, spelt):
    assert encodable(text, encoding) == spelt


@pytest.mark.parametrize("encoding", CODE_PAGES)
def test_every_sign_and_greek_letter_of_the_package_has_a_spelling(encoding):
    sources = "".join(path.read_text("utf-8") for path in Path(depmgam.__file__).parent.rglob("*.py"))
    signs = set(sources) & set("−–×·²³¹⁰⁻₀₅°±≤≥≈…→√αβγδθλμπρστφχΣ")
    spelt = encodable("".join(signs), encoding).encode(encoding)
    assert len(signs) > 10
    assert b"?" not in spelt and b"\\u" not in spelt
