{# What a stored style and a layer of the project share. `style` is from styles.style_of. #}
{% if style.rules %}
{% include "renderer.xml" %}
{% endif %}
{% if style.labels %}
{% include "labels.xml" %}
{% endif %}
{% include "fields.xml" %}
<mapTip enabled="1">{{ style.tip }}</mapTip>
