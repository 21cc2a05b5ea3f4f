"""The fonts that the built-in models learn from, and those kept back to test them.

Each key is the Debian package that holds the files.
"""

from collections.abc import Mapping
from pathlib import Path

ROOT = Path("/usr/share/fonts")

LATIN = {
    "fonts-breip": "Breip.ttf",
    "fonts-cantarell": "Cantarell-[BLR]*.otf",
    "fonts-cmu": "cmun[brst][bimstx].ttf",
    "fonts-comic-neue": "ComicNeue-*.otf",
    "fonts-dejavu": "DejaVuS[ae]*.ttf",
    "fonts-dkg-handwriting": "dkg*.ttf",
    "fonts-ebgaramond": "EBGaramond12-[BIR]*.otf",
    "fonts-firacode": "FiraCode-[BLR]*.ttf",
    "fonts-freefont-ttf": "Free[MS]*.ttf",
    "fonts-inconsolata": "Inconsolata.otf",
    "fonts-lato": "Lato-[BILR]*.ttf",
    "fonts-league-spartan": "LeagueSpartan-[BLR]*.otf",
    "fonts-liberation": "Liberation*.ttf",
    "fonts-linuxlibertine": "Lin*_R*.otf",
    "fonts-noto-core": "NotoSerif-*.ttf",
    "fonts-ocr-a": "OCRA.ttf",
    "fonts-ocr-b": "OCRB.otf",
    "fonts-open-sans": "OpenSans-[BCILR]*.ttf",
    "fonts-quicksand": "Quicksand-*.ttf",
    "fonts-roboto-unhinted": "Roboto-[BILR]*.ttf",
    "fonts-rufscript": "Rufscript*.ttf",
    "fonts-urw-base35": "[CNPU][0iR][5mW]*-*.otf",
}
# For scenes: narrow, square and technical faces, as on signs, plates, meters and screens.
DISPLAY = {
    "fonts-adf-gillius": "GilliusADFNo2-[BC]*.otf",
    "fonts-adf-universalis": "UniversalisADFStd-*.otf",
    "fonts-allerta": "allerta_*.otf",
    "fonts-anonymous-pro": "Anonymous Pro.ttf",
    "fonts-b612": "B612*-[BR]*[dr].otf",
    "fonts-bebas-neue": "BebasNeue-[BR]*.otf",
    "fonts-courier-prime": "Courier Prime.otf",
    "fonts-dosis": "Dosis-[BM]*.otf",
    "fonts-dotgothic16": "DotGothic16-Regular.ttf",
    "fonts-gnutypewriter": "GNUTypewriter.ttf",
    "fonts-hack": "Hack-[BR]*[dr].ttf",
    "fonts-inter": "Inter-[BMR]*[dkmr].otf",
    "fonts-jura": "Jura-[BM]*.otf",
    "fonts-league-mono": "LeagueMono-[CN]*[dr].otf",
    "fonts-liberation": "LiberationSans*-[BR]*[dr].ttf",
    "fonts-national-park": "NationalPark-[HR]*.otf",
    "fonts-oldstandard": "OldStandard-*.ttf",
    "fonts-opendin": "OSP-DIN.ttf",
    "fonts-osifont": "osifont.ttf",
    "fonts-play": "Play-*.ttf",
    "fonts-roadgeek": "RG2014*.ttf",
    "fonts-roboto-slab": "RobotoSlab-[BR]*.otf",
    "fonts-roboto-unhinted": "RobotoCondensed-[BMR]*[dmr].ttf",
    "fonts-routed-gothic": "routed-gothic*[cwe].ttf",
    "fonts-spleen": "spleen-[168]*x[12]*.otf",
    "fonts-terminus": "TerminusTTF-[0-9]*.ttf",
    "fonts-urw-base35": "NimbusSans*-[BR]*[dr].otf",
    "fonts-yanone-kaffeesatz": "YanoneKaffeesatz-[BMR]*.otf",
}
# Fixed widths, coarse pixels, and noughts with a slash or a dot, as tills and terminals have them.
TILLS = {
    "fonts-3270": "3270*Condensed-Regular.ttf",
    "fonts-agave": "agave-*.ttf",
    "fonts-dejavu": "DejaVuSansMono*[do].ttf",
    "fonts-glasstty": "Glass_TTY_VT220.ttf",
    "fonts-go": "Go-Mono.ttf",
    "fonts-hack": "Hack-Regular.ttf",
    "fonts-monofur": "monof55.ttf",
    "fonts-monoid": "Monoid-[BR]*[dr].ttf",
    "fonts-mononoki": "mononoki-[BR]*[dr].ttf",
    "fonts-morisawa-bizud-gothic": "BIZUDGothic-*.ttf",
    "fonts-mplus": "MplusCode50-[BLMR]*.otf",
    "fonts-pc": "Px_*.ttf",
    "fonts-ricty-diminished": "RictyDiminished-[BR]*[dr].ttf",
    "fonts-spleen": "spleen-[18]*x[12]*.otf",
    "fonts-terminus": "TerminusTTF-[0-9]*.ttf",
    "fonts-unifont": "unifont.otf",
}
HANDWRITTEN = {
    "fonts-breip": "Breip.ttf",
    "fonts-bwht": "BecauseWe*.otf",
    "fonts-comic-neue": "ComicNeue-[LR]*.otf",
    "fonts-dancingscript": "DancingScript-Regular.otf",
    "fonts-dkg-handwriting": "dkg*.ttf",
    "fonts-dustin": "Domestic_Manners.ttf",
    "fonts-ecolier-court": "Ecolier-court.ttf",
    "fonts-humor-sans": "Humor-Sans.ttf",
    "fonts-kaushanscript": "KaushanScript-Regular.otf",
    "fonts-kiloji": "kiloji_p.ttf",
    "fonts-klee": "KleeOne-Regular.ttf",
    "fonts-kristi": "Kristi.ttf",
    "fonts-linex": "Abecedario.ttf",
    "fonts-rufscript": "Rufscript*.ttf",
    "fonts-seto": "setofont.ttf",
    "fonts-sjfonts": "[DS][et][le][pv]*.ttf",
    "fonts-tlwg-purisa-ttf": "Purisa*.ttf",
    "fonts-tomsontalks": "TomsonTalks.ttf",
    "fonts-yusei-magic": "YuseiMagic-Regular.ttf",
}
CAPITALS_ONLY = ("Bebas", "Humor", "Tomson", "BecauseWe")
"""Faces whose small letters may be capitals."""

SEGMENTS = {"fonts-dseg": "DSEG7*.ttf"}
INDIC_AND_THAI = {
    "fonts-freefont-ttf": "FreeSerif.ttf",
    "fonts-noto-core": "NotoS*[DBT][eh][van][ngai]*-[BR]*.ttf",
    "fonts-tlwg-purisa-ttf": "Purisa.ttf",
}
JAPANESE = {
    "fonts-kiloji": "kiloji.ttf",
    "fonts-klee": "KleeOne-*.ttf",
    "fonts-seto": "setofont.ttf",
    "fonts-wqy-zenhei": "wqy-zenhei.ttc",
    "fonts-yusei-magic": "YuseiMagic-Regular.ttf",
}
LATIN_UNSEEN = {
    "fonts-cabin": "Cabin-[BIR]*.otf",
    "fonts-crosextra-caladea": "Caladea-*.ttf",
    "fonts-crosextra-carlito": "Carlito-*.ttf",
    "fonts-jetbrains-mono": "JetBrainsMono-[IR]*.ttf",
    "fonts-oxygen": "Oxygen*.ttf",
    "fonts-paratype": "PT[FMS][57]*.ttf",
    "fonts-sil-andika": "Andika-*.ttf",
    "fonts-sil-charis": "CharisSIL-*.ttf",
}
ARABIC = {
    "fonts-dejavu": "DejaVuSans.ttf",
    "fonts-freefont-ttf": "FreeSerif.ttf",
    "fonts-hosny-amiri": "Amiri-*.ttf",
    "fonts-kacst": "Kacst[BFLNOPS]*.ttf",
    "fonts-noto-core": "Noto*Arabic-*.ttf",
}
CHINESE = {
    "fonts-arphic-gbsn00lp": "gbsn00lp.ttf",
    "fonts-arphic-ukai": "ukai.ttc",
    "fonts-wqy-zenhei": "wqy-zenhei.ttc",
}


def find(packages: Mapping[str, str]) -> list[Path]:
    found = {package: sorted(ROOT.rglob(pattern)) for package, pattern in packages.items()}
    if missing := [package for package, paths in found.items() if not paths]:
        raise SystemExit(f"Fonts are missing: apt-get install {' '.join(missing)}")
    return [path for paths in found.values() for path in paths]
