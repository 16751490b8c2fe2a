<!DOCTYPE qgis PUBLIC 'http://mrcc.com/qgis.dtd' 'SYSTEM'>
<qgis version="3.22.0" styleCategories="LayerConfiguration|Symbology|Labeling|Fields|Forms|MapTips" labelsEnabled="{{ 1 if style.labels else 0 }}" readOnly="{{ style.locked | int }}">
{% include "style.xml" %}
</qgis>
