"""Japan's prefectures in their standard order, which is also that of the JMD's folders 01 to 47."""

import re
import unicodedata

_NAMES = """
Hokkaido 北海道 Aomori 青森 Iwate 岩手 Miyagi 宮城 Akita 秋田 Yamagata 山形 Fukushima 福島 Ibaraki 茨城
Tochigi 栃木 Gunma 群馬 Saitama 埼玉 Chiba 千葉 Tokyo 東京 Kanagawa 神奈川 Niigata 新潟 Toyama 富山
Ishikawa 石川 Fukui 福井 Yamanashi 山梨 Nagano 長野 Gifu 岐阜 Shizuoka 静岡 Aichi 愛知 Mie 三重 Shiga 滋賀
Kyoto 京都 Osaka 大阪 Hyogo 兵庫 Nara 奈良 Wakayama 和歌山 Tottori 鳥取 Shimane 島根 Okayama 岡山
Hiroshima 広島 Yamaguchi 山口 Tokushima 徳島 Kagawa 香川 Ehime 愛媛 Kochi 高知 Fukuoka 福岡 Saga 佐賀
Nagasaki 長崎 Kumamoto 熊本 Oita 大分 Miyazaki 宮崎 Kagoshima 鹿児島 Okinawa 沖縄
"""
PREFECTURES = tuple(_NAMES.split()[::2])
_NUMBERS = {name.lower(): position // 2 + 1 for position, name in enumerate(_NAMES.split())}


def prefecture_number(name: str) -> int | None:
    """The standard number of a prefecture named in Latin letters or in kanji, if it is one."""
    plain = "".join(c for c in unicodedata.normalize("NFKD", name.lower()) if not unicodedata.combining(c))
    return _NUMBERS.get(plain) or _NUMBERS.get(re.sub(r"(県|府|都|-ken|-fu|-to| prefecture)$", "", plain))
