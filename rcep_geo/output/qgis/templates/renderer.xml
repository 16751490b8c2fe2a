{# Draws `style.rules`, a list of symbols.Rule. #}
{% macro options(values) %}
<Option type="Map">
{% for name, value in values.items() %}
  <Option type="QString" name="{{ name }}" value="{{ value }}"/>
{% endfor %}
</Option>
{% endmacro %}
{% macro grown(size, zoom) %}{{ size }} * clamp(1, sqrt(80000 / @map_scale), {{ zoom }}){% endmacro %}
{% macro fill(part) %}
{{ options({"color": part.colour, "style": part.pattern, "outline_color": part.edge, "outline_width": part.width, "outline_width_unit": "MM", "joinstyle": "round"}) }}
{% endmacro %}
{% macro mark(part) %}
{{ options({"name": part.shape, "color": part.colour, "size": part.size, "size_unit": "MM", "angle": part.angle, "outline_color": part.edge, "outline_width": 0.25, "outline_width_unit": "MM"}) }}
{% endmacro %}
{% set classes = {"line": "SimpleLine", "marker": "SimpleMarker", "fill": "SimpleFill", "ring": "GeometryGenerator", "head": "MarkerLine"} %}
<renderer-v2 type="RuleRenderer" symbollevels="1" forceraster="0" enableorderby="0">
  <rules key="root"{% if is_own_file is defined %} filter="{{ is_own_file }}"{% endif %}>
  {% for rule in style.rules %}
    <rule key="rule-{{ loop.index0 }}" symbol="{{ loop.index0 }}" label="{{ rule.label }}" filter="{{ rule.where }}"{% if rule.within %} scalemaxdenom="{{ rule.within }}"{% endif %}{% if rule.beyond %} scalemindenom="{{ rule.beyond }}"{% endif %}/>
  {% endfor %}
  </rules>
  <symbols>
  {% for rule in style.rules %}
  {% set on_polygon = rule.symbol[0].kind == "marker" and "Polygon" in style.shape %}
    {% if on_polygon %}
    <symbol name="{{ loop.index0 }}" type="fill" alpha="1" clip_to_extent="0">
    <layer class="CentroidFill" pass="{{ rule.symbol[0].level }}" enabled="1" locked="0">
    {{ options({"point_on_surface": 1, "point_on_all_parts": 0}) }}
    {% endif %}
    <symbol name="{{ '@%d@0' % loop.index0 if on_polygon else loop.index0 }}" type="{{ 'line' if rule.symbol[0].kind == 'ring' or 'at' in rule.symbol[0] else rule.symbol[0].kind }}" alpha="1" clip_to_extent="1">
    {% set number = loop.index0 %}
    {% for part in rule.symbol %}
      <layer class="{{ 'GeometryGenerator' if 'at' in part else classes[part.kind] }}" pass="{{ part.level }}" enabled="1" locked="0">
      {% if part.kind == "line" %}
        {{ options({"line_color": part.colour, "line_style": part.dash, "line_width": part.width, "line_width_unit": "MM", "offset": part.offset, "offset_unit": "MM", "capstyle": "round", "joinstyle": "round"}) }}
        <data_defined_properties>
          <Option type="Map">
            <Option type="QString" name="type" value="collection"/>
            <Option type="Map" name="properties">
            {% for name, size in (("outlineWidth", part.width), ("offset", part.offset)) %}
              <Option type="Map" name="{{ name }}">
                <Option type="bool" name="active" value="true"/>
                <Option type="int" name="type" value="3"/>
                <Option type="QString" name="expression" value="{{ grown(size, part.zoom) }}"/>
              </Option>
            {% endfor %}
            </Option>
          </Option>
        </data_defined_properties>
      {% elif part.kind == "head" or "at" in part %}
        {% if part.kind == "head" %}
        {{ options({"placement": "lastvertex", "placements": "LastVertex", "rotate": 1, "offset": part.offset, "offset_unit": "MM"}) }}
        {% else %}
        {{ options({"SymbolType": "Marker", "geometryModifier": part.at}) }}
        {% endif %}
        <symbol name="@{{ number }}@{{ loop.index0 }}" type="marker" alpha="1" clip_to_extent="1">
          <layer class="SimpleMarker" pass="0" enabled="1" locked="0">{{ mark(part) }}</layer>
        </symbol>
      {% elif part.kind == "marker" %}
        {{ mark(part) }}
      {% elif part.kind == "ring" %}
        {{ options({"SymbolType": "Fill", "units": "MM", "geometryModifier": "buffer($geometry, " ~ grown(part.reach, part.zoom) ~ ")"}) }}
        <symbol name="@{{ number }}@{{ loop.index0 }}" type="fill" alpha="1" clip_to_extent="1">
          <layer class="SimpleFill" pass="0" enabled="1" locked="0">{{ fill(part) }}</layer>
        </symbol>
      {% else %}
        {{ fill(part) }}
      {% endif %}
      </layer>
    {% endfor %}
    </symbol>
    {% if on_polygon %}
    </layer>
    </symbol>
    {% endif %}
  {% endfor %}
  </symbols>
</renderer-v2>
