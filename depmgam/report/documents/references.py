"""The works that a report may cite. Its list of references holds those that its text does cite."""

import re
from collections.abc import Sequence

from depmgam.report.documents.outline import (
    Annex,
    Block,
    Contents,
    Heading,
    Paragraph,
    Picture,
    References,
    Source,
    sections,
)

_IN_LASKER = "In Lasker, R. (ed.), An egg production method for estimating spawning biomass of pelagic fish"
_CJFAS = "Canadian Journal of Fisheries and Aquatic Sciences"
_JRSS = "Journal of the Royal Statistical Society B"

# Each work as the text cites it, and as the list gives it.
WORKS = {
    "Bernal et al. 2001": "Bernal, M., Borchers, D. L., Valdés, L., Lanzós, A. L. and Buckland, S. T. 2001. "
    f"A new ageing method for eggs of fish species with daily spawning synchronicity. {_CJFAS} 58: "
    "2330–2340.",
    "Bernal et al. 2011": "Bernal, M., Stratoudakis, Y., Wood, S., Ibaibarriaga, L., Uriarte, A., Valdés, L. "
    "and Borchers, D. 2011. A revision of daily egg production estimation methods, with application to "
    "Atlanto-Iberian sardine. 1. Daily spawning synchronicity and estimates of egg mortality. ICES Journal "
    "of Marine Science 68: 519–527.",
    "Borchers et al. 1997": "Borchers, D. L., Buckland, S. T., Priede, I. G. and Ahmadi, S. 1997. Improving "
    f"the precision of the daily egg production method using generalised additive models. {_CJFAS} 54: "
    "2727–2742.",
    "Checkley et al. 1997": "Checkley, D. M., Ortner, P. B., Settle, L. R. and Cummings, S. R. 1997. A "
    "continuous, underway fish egg sampler. Fisheries Oceanography 6: 58–73.",
    "García et al. 1992": "García, A., Pérez, N., Lo, N. C. H., Lago de Lanzós, A. and Solá, A. 1992. The "
    "Egg Production Method applied to the spawning biomass estimation of sardine, Sardina pilchardus "
    "(Walb.), on the North Atlantic Spanish coast. Boletín del Instituto Español de Oceanografía 8: 123–138.",
    "Hunter and Macewicz 1985": "Hunter, J. R. and Macewicz, B. J. 1985. Measurement of spawning frequency "
    f"in multiple spawning fishes. {_IN_LASKER}, pp. 79–93. NOAA Technical Report NMFS 36.",
    "Hunter et al. 1985": "Hunter, J. R., Lo, N. C. H. and Leong, R. J. H. 1985. Batch fecundity in multiple "
    f"spawning fishes. {_IN_LASKER}, pp. 67–77. NOAA Technical Report NMFS 36.",
    "ICES 2004": "ICES. 2004. The DEPM estimation of spawning-stock biomass for sardine and anchovy. ICES "
    "Cooperative Research Report 268. 91 pp.",
    "Lasker 1985": "Lasker, R. (ed.) 1985. An egg production method for estimating spawning biomass of "
    "pelagic fish: application to the northern anchovy, Engraulis mordax. NOAA Technical Report NMFS 36.",
    "Liang and Zeger 1986": "Liang, K.-Y. and Zeger, S. L. 1986. Longitudinal data analysis using "
    "generalized linear models. Biometrika 73: 13–22.",
    "Lo 1985": "Lo, N. C. H. 1985. A model for temperature-dependent northern anchovy egg development and an "
    f"automated procedure for the assignment of age to staged eggs. {_IN_LASKER}, pp. 43–50. NOAA Technical "
    "Report NMFS 36.",
    "Lo et al. 2001": "Lo, N. C. H., Hunter, J. R. and Charter, R. 2001. Use of a continuous egg sampler for "
    "ichthyoplankton surveys: application to the estimation of daily egg production of Pacific sardine "
    "(Sardinops sagax) off California. Fishery Bulletin 99: 554–571.",
    "Mohn 1999": "Mohn, R. 1999. The retrospective problem in sequential population analysis: an "
    "investigation using cod fishery and simulated data. ICES Journal of Marine Science 56: 473–488.",
    "Parker 1980": "Parker, K. 1980. A direct method for estimating northern anchovy, Engraulis mordax, "
    "spawning biomass. Fishery Bulletin 78: 541–544.",
    "Picquelle and Stauffer 1985": "Picquelle, S. and Stauffer, G. 1985. Parameter estimation for an egg "
    f"production method of northern anchovy biomass assessment. {_IN_LASKER}, pp. 7–16. NOAA Technical "
    "Report NMFS 36.",
    "Wood 2003": f"Wood, S. N. 2003. Thin plate regression splines. {_JRSS} 65: 95–114.",
    "Wood 2011": "Wood, S. N. 2011. Fast stable restricted maximum likelihood and marginal likelihood "
    f"estimation of semiparametric generalized linear models. {_JRSS} 73: 3–36.",
    "Wood et al. 2008": "Wood, S. N., Bravington, M. V. and Hedley, S. L. 2008. Soap film smoothing. "
    f"{_JRSS} 70: 931–955.",
}


def cited(text: str) -> list[str]:
    """The works that a text cites, with or without brackets round the year.

    >>> cited("As in García et al. (1992), the curve (Lo 1985; ICES 2004)")
    ['García et al. 1992', 'ICES 2004', 'Lo 1985']
    """
    bare = re.sub(r"\((\d{4})\)", r"\1", text)
    return [key for key in WORKS if re.search(rf"(?<!\w){re.escape(key)}", bare)]


def whole_report(
    source: Source, main: Contents[Source], annex: Contents[Source], pictures: Sequence[Picture]
) -> list[Block]:
    """The main part, any works that it cites, and the annex."""
    blocks = sections(source, main, pictures, level=1)
    if works := cited(" ".join(block.plain for block in blocks if isinstance(block, Paragraph))):
        blocks += [Heading("References"), References([WORKS[key] for key in works])]
    return [*blocks, Annex(), *sections(source, annex, pictures, level=2)]
