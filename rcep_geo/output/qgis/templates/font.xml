{# Qt 5 and Qt 6 number weights differently, so the weight is left to the named style. #}
{% macro font(bold) %}fontFamily="Arial" fontWeight="-1" namedStyle="{{ 'Bold' if bold else '' }}" forcedBold="{{ bold | int }}"{% endmacro %}
{% macro fallbacks() %}
<families>{% for name in ("Liberation Sans", "Helvetica", "Noto Sans", "DejaVu Sans", "Sans Serif") %}<family name="{{ name }}"/>{% endfor %}</families>
{% endmacro %}
