{# Numbers are edited as text, since a spin box would round them and cannot hold inf. #}
<fieldConfiguration>
{% for name, column in style.columns.items() %}
  <field name="{{ name }}">
    <editWidget type="{{ 'CheckBox' if column.kind == 'flag' else 'TextEdit' }}"><config><Option/></config></editWidget>
  </field>
{% endfor %}
</fieldConfiguration>
<aliases>
{% for name, column in style.columns.items() %}
  <alias field="{{ name }}" index="{{ loop.index }}" name="{{ column.alias }}"/>
{% endfor %}
</aliases>
<previewExpression>coalesce({{ style.title }}, "fid")</previewExpression>
