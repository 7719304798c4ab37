"""Filters and tags that every template has without loading them."""

from typing import Any

from django import template
from django.utils.html import format_html
from django.utils.safestring import SafeString

from backoffice import figures

register = template.Library()

# Status is never colour alone: each tone has its own mark.
MARKS = {"good": "✓", "wait": "●", "warn": "▲", "bad": "✕", "quiet": "–"}

for write in (figures.yen, figures.signed_yen, figures.sen, figures.number, figures.price):
    register.filter(write.__name__, lambda value, write=write: write(None if value == "" else value))


@register.simple_tag
def badge(tone: str, label: Any) -> SafeString:
    return format_html('<span class="badge {}"><i aria-hidden="true">{}</i>{}</span>', tone, MARKS[tone], label)


@register.filter
def size_classes(size: int) -> str:
    """Gives the stylesheet a number from 0 to 1,099 as `--size`."""
    return f"sized hundreds-{size // 100} tens-{size // 10 % 10} ones-{size % 10}"
