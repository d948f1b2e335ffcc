{% from "qgis/symbol.xml" import write_symbol %}
{% set kind = "graduated" if style.rules[0].span else "categorized" if style.by else "single" %}
<renderer-v2 type="{{ kind }}Symbol" attr="{{ style.by }}" graduatedMethod="GraduatedColor"
  enableorderby="{{ 1 if style.draw_order else 0 }}">
  {% if kind == "graduated" %}
  <ranges>
    {% for rule in style.rules %}
    <range lower="{{ rule.span[0] }}" upper="{{ rule.span[1] }}" label="{{ rule.label }}" symbol="{{ loop.index0 }}" render="true"/>
    {% endfor %}
  </ranges>
  {% elif kind == "categorized" %}
  <categories>
    {% for rule in style.rules %}
    <category value="{{ rule.value or '' }}" label="{{ rule.label }}" symbol="{{ loop.index0 }}" render="true"/>
    {% endfor %}
  </categories>
  {% endif %}
  <symbols>
    {% for rule in style.rules %}{{ write_symbol(rule.symbol, loop.index0) }}{% endfor %}
  </symbols>
  <orderby>
    {% for column in style.draw_order %}
    <orderByClause asc="1" nullsFirst="0">"{{ column }}"</orderByClause>
    {% endfor %}
  </orderby>
</renderer-v2>
{% if style.labels %}
{% set labels = style.labels %}
<labeling type="simple">
  <settings>
    <text-style fieldName="{{ labels.column }}" isExpression="0" allowHtml="0" fontSize="{{ labels.size_pt }}"
      fontSizeUnit="Point" fontWeight="{{ 75 if labels.bold else 50 }}" namedStyle="{{ 'Bold' if labels.bold else '' }}"
      textColor="28,37,48,255" textOpacity="1" multilineHeight="1">
      <text-buffer bufferDraw="0"/>
      <background shapeDraw="1" shapeType="0" shapeSizeType="0" shapeSizeX="0.5" shapeSizeY="0" shapeSizeUnit="MM"
        shapeRadiiX="0.6" shapeRadiiY="0.6" shapeRadiiUnit="MM" shapeRotationType="0" shapeOpacity="1"
        shapeFillColor="255,255,255,255" shapeBorderColor="255,255,255,255" shapeBorderWidth="0"/>
    </text-style>
    <text-format/>
    <placement placement="{{ 4 if labels.along_line else 0 }}" placementFlags="1" dist="{{ 0 if labels.along_line else 2.8 }}"
      distUnits="MM" priority="{{ 9 if labels.bold else 4 }}" repeatDistance="{{ 150 if labels.along_line else 0 }}"
      repeatDistanceUnits="MM"/>
    <rendering drawLabels="1" scaleVisibility="{{ 1 if labels.up_to_scale else 0 }}" scaleMin="0"
      scaleMax="{{ labels.up_to_scale }}" obstacle="1" obstacleFactor="1"/>
  </settings>
</labeling>
{% endif %}
