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
