"""picture.py cube|green succeeds if the RGB pixels on standard input show vkcube, or a green picture."""

import sys
from collections import Counter

WINDOW_AREA = 500 * 500
# vkcube's background of 0.2, in a UNORM and an SRGB swapchain.
BACKGROUNDS = [(0x33, 0x33, 0x33), (0x7C, 0x7C, 0x7C)]

data = sys.stdin.buffer.read()
colors = Counter(zip(data[0::3], data[1::3], data[2::3]))

if sys.argv[1] == "cube":
    background = max(colors[color] for color in BACKGROUNDS)
    logo = sum(count for (red, _, blue), count in colors.items() if blue > red + 16)
    shown = WINDOW_AREA / 2 < background < WINDOW_AREA * 0.9 and logo > WINDOW_AREA / 50
else:
    greens = sum(count for (red, green, blue), count in colors.items() if green > 200 and red + blue < 64)
    shown = greens > colors.total() / 4
sys.exit(0 if shown else 1)
