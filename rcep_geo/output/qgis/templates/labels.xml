{# Places `style.labels`, a labels.Labels. #}
{% from "font.xml" import font, fallbacks %}
{% macro text() %}
<text-style fieldName="{{ style.labels.text }}" isExpression="1" {{ font(style.labels.bold) }} fontSize="8.5" fontSizeUnit="Point" textColor="43,47,54,255" textOpacity="1" allowHtml="0">
  {{ fallbacks() }}
  <text-buffer bufferDraw="1" bufferSize="0.8" bufferSizeUnits="MM" bufferColor="255,255,255,255" bufferOpacity="0.9" bufferJoinStyle="128"/>
</text-style>
<text-format/>
{% endmacro %}
{% set far = style.labels.far | join(",") %}
{% set leader %}
<symbol name="symbol" type="line" alpha="1"><layer class="SimpleLine" enabled="1"><Option type="Map"><Option type="QString" name="line_color" value="43,47,54,255"/><Option type="QString" name="line_width" value="0.2"/></Option></layer></symbol>
{%- endset %}
<labeling type="rule-based">
  <rules key="labels">
  {% if far %}
    <rule key="labels-far" description="The main ones" filter="$id IN ({{ far }})"{% if style.labels.near %} scalemindenom="8000"{% endif %}>
      <settings calloutType="simple">
        {{ text() }}
        <placement placement="0" dist="8" distUnits="MM" priority="5" layerType="LineGeometry" geometryGeneratorEnabled="1" geometryGeneratorType="PointGeometry" geometryGenerator="closest_point($geometry, centroid($geometry))"/>
        <rendering drawLabels="1" obstacle="0"/>
        <dd_properties>
          <Option type="Map">
            <Option type="QString" name="type" value="collection"/>
            <Option type="Map" name="properties">
              <Option type="Map" name="Priority">
                <Option type="bool" name="active" value="true"/>
                <Option type="int" name="type" value="3"/>
                <Option type="QString" name="expression" value="10 - 7 * array_find(array({{ far }}), to_int($id)) / {{ style.labels.far | length }}"/>
              </Option>
            </Option>
          </Option>
        </dd_properties>
        <callout type="simple">
          <Option type="Map">
            <Option type="QString" name="enabled" value="1"/>
            <Option type="QString" name="lineSymbol" value="{{ leader | forceescape }}"/>
            <Option type="double" name="offsetFromAnchor" value="0.8"/>
            <Option type="QString" name="offsetFromAnchorUnit" value="MM"/>
            <Option type="double" name="offsetFromLabel" value="0.4"/>
            <Option type="QString" name="offsetFromLabelUnit" value="MM"/>
          </Option>
        </callout>
      </settings>
    </rule>
  {% endif %}
  {% if style.labels.near %}
    <rule key="labels-near" description="Every street" filter="$id IN ({{ style.labels.near | join(',') }})" scalemaxdenom="8000">
      <settings>
        {{ text() }}
        <placement placement="2" placementFlags="10" dist="3.6" distUnits="MM" priority="5" layerType="LineGeometry"/>
        <rendering drawLabels="1" mergeLines="1" minFeatureSize="4" obstacle="1" obstacleFactor="2"/>
      </settings>
    </rule>
  {% endif %}
    <rule key="labels-clear" description="Keeps names off the roads">
      <settings>
        {{ text() }}
        <placement placement="2" layerType="LineGeometry"/>
        <rendering drawLabels="0" obstacle="1" obstacleFactor="0.4"/>
      </settings>
    </rule>
  </rules>
</labeling>
