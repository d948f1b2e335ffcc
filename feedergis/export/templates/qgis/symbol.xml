{% macro write_symbol(symbol, name) %}
<symbol type="{{ symbol.kind }}" name="{{ name }}" alpha="1" clip_to_extent="1">
  {% for part in symbol.parts %}
  <layer class="{{ part.kind }}" enabled="1" pass="0" locked="0">
    <Option type="Map">
      {% for option, value in part.options.items() %}
      <Option type="QString" name="{{ option }}" value="{{ value }}"/>
      {% endfor %}
    </Option>
    {% if part.inner %}{{ write_symbol(part.inner, "@%s@%d" % (name, loop.index0)) }}{% endif %}
  </layer>
  {% endfor %}
</symbol>
{% endmacro %}
