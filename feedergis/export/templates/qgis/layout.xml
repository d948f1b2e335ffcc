{# Included in project.qgs, whose macros it uses. An item's type is its number in QgsLayoutItemRegistry. #}
{% from "qgis/symbol.xml" import write_symbol %}
{% macro uuid(number) %}{{ "{00000000-0000-4000-8000-%012d}" % number }}{% endmacro %}
{% macro item(type, number, name, x, y, width, height, page=0) -%}
type="{{ type }}" uuid="{{ uuid(number) }}" id="{{ name }}" zValue="{{ 0 if type == 65638 else number }}" visibility="1" referencePoint="0"
  position="{{ x }},{{ y + 220 * page }},mm" positionOnPage="{{ x }},{{ y }},mm" size="{{ width }},{{ height }},mm"
{%- endmacro %}
{% macro font(size, bold=false) %}Sans Serif,{{ size }},-1,5,{{ 75 if bold else 50 }},0,0,0,0,0{% endmacro %}
{% macro text_style(size, bold=false) %}
<text-style fontFamily="Sans Serif" fontSize="{{ size }}" fontSizeUnit="Point" fontWeight="{{ 75 if bold else 50 }}"
  namedStyle="{{ 'Bold' if bold }}" textColor="28,37,48,255" textOpacity="1" multilineHeight="1" allowHtml="0"/>
{% endmacro %}
{% macro label(number, name, text, y, height, size, bold=false) %}
<LayoutItem {{ item(65641, number, name, 10, y, 277, height) }} labelText="{{ text }}" htmlState="0" halign="1" valign="128"
  marginX="0" marginY="0" background="false" frame="false">
  <LabelFont description="{{ font(size, bold) }}" style=""/>
  <FontColor red="28" green="37" blue="48" alpha="255"/>
</LayoutItem>
{% endmacro %}
{% set map_width, map_height = layout.map_mm %}
{% set frames = range(10, 10 + (layout.table_pages or 1)) %}
{% set routes = namespace() %}
<Layouts>
  <Layout name="Routes on A4" units="mm" printResolution="300" worldFileMap="{{ uuid(1) }}">
    <PageCollection>
      {% for page in range(1 + layout.table_pages) %}
      <LayoutItem {{ item(65638, 100 + page, "", 0, 0, 297, 210, page) }} background="true" frame="false"/>
      {% endfor %}
    </PageCollection>
    <LayoutItem {{ item(65639, 1, "Map", 10, 28, map_width, map_height) }} frame="true" outlineWidthM="0.2,mm" background="true"
      keepLayerSet="false" followPreset="false" drawCanvasItems="true" labelMargin="1,mm">
      <BackgroundColor red="255" green="255" blue="255" alpha="255"/>
      <Extent xmin="{{ layout.extent[0] }}" ymin="{{ layout.extent[1] }}" xmax="{{ layout.extent[2] }}" ymax="{{ layout.extent[3] }}"/>
    </LayoutItem>
    {{ label(2, "Title", layout.title, 9, 10, layout.title_pt, true) }}
    {{ label(3, "Subtitle", layout.subtitle, 19, 7, 8.5) }}
    {{ label(4, "Credit", credit, 197, 5, 7) }}
    <LayoutItem {{ item(65642, 5, "Legend", 197, 28, 90, 100) }} map_uuid="{{ uuid(1) }}" title="" legendFilterByMap="1"
      resizeToContents="1" columnCount="1" boxSpace="0" symbolWidth="7" symbolHeight="2.8" maxSymbolSize="3.5" background="false" frame="false">
      <styles>
        <style name="subgroup" marginTop="1.8"><styleFont description="{{ font(7, true) }}" style=""/></style>
        <style name="symbol" marginTop="0.7"><styleFont description="{{ font(7) }}" style=""/></style>
        <style name="symbolLabel" marginTop="0.7" marginLeft="2"><styleFont description="{{ font(7) }}" style=""/></style>
      </styles>
      <layer-tree-group>
        {% for group, layers in groups.items() %}
        {% for layer in layers %}
        {% if layer.table == "routes" %}{% set routes.id = layer_id(group, loop.index) %}{% set routes.source = source(layer) %}{% endif %}
        {% if not (layer.table == "routes" and layout.table_pages) %}
        <layer-tree-layer id="{{ layer_id(group, loop.index) }}" name="{{ layer.name }}" checked="Qt::Checked" providerKey="ogr" source="{{ source(layer) }}">
          <customproperties>
            {% if layer.table == "two_way" %}
            {# One pale band stands for those of all the routes. #}
            <property key="legend/node-order" value="0"/>
            <property key="legend/label-0" value="{{ layer.name }}"/>
            {% endif %}
            {% for symbol in layout.keys.get(layer.table, ()) %}
            <property key="legend/custom-symbol-{{ loop.index0 }}" value="{{ write_symbol(symbol, 0) | forceescape }}"/>
            {% endfor %}
            {# Only shadings need a heading. #}
            {% if layer.table != "coverage" and not layer.style.rules[0].span %}<property key="legend/title-style" value="hidden"/>{% endif %}
          </customproperties>
        </layer-tree-layer>
        {% endif %}
        {% endfor %}
        {% endfor %}
      </layer-tree-group>
    </LayoutItem>
    <LayoutItem {{ item(65646, 6, "Scale bar", 12, 16 + map_height, 50, 10) }} mapUuid="{{ uuid(1) }}" style="Single Box" unitType="meters"
      unitLabel="m" numMapUnitsPerScaleBarUnit="1" numSegments="2" numSegmentsLeft="0" segmentSizeMode="1" minBarWidth="25" maxBarWidth="55"
      height="1.5" labelBarSpace="1" boxContentSpace="1" outlineWidth="0.2" background="true" frame="false">
      <BackgroundColor red="255" green="255" blue="255" alpha="220"/>
      {{ text_style(7) }}
    </LayoutItem>
    <LayoutItem {{ item(65640, 7, "North arrow", map_width - 2, 31, 9, 12) }} mapUuid="{{ uuid(1) }}" northMode="1" resizeMode="0" anchorPoint="4"
      file=":/images/north_arrows/layout_default_north_arrow.svg" svgFillColor="255,255,255,255" svgBorderColor="28,37,48,255" svgBorderWidth="0.2"
      background="false" frame="false"/>
    {% for frame in frames %}
    <LayoutItem {{ item(65647, frame, "Table of routes", 10, 10, 277, 190, loop.index) if layout.table_pages else item(65647, frame, "Table of routes", 197, 142, 91, 54) }}
      multiFrame="{{ uuid(9) }}" multiFrameUuid="{{ uuid(9) }}" background="false" frame="false"/>
    {% endfor %}
    <LayoutMultiFrame type="65649" uuid="{{ uuid(9) }}" resizeMode="0" source="0" vectorLayer="{{ routes.id }}" vectorLayerName="Routes"
      vectorLayerSource="{{ routes.source }}" vectorLayerProvider="ogr" maxFeatures="1000" showOnlyVisibleFeatures="0" headerMode="1" headerHAlignment="0"
      emptyTableMode="1" cellMargin="0.9" showGrid="1" horizontalGrid="1" verticalGrid="0" gridStrokeWidth="0.1" gridColor="170,177,186,255"
      backgroundColor="255,255,255,255" wrapBehavior="0">
      {% for frame in frames %}<childFrame uuid="{{ uuid(frame) }}"/>{% endfor %}
      <headerTextFormat>{{ text_style(8 if layout.table_pages else 6.5, true) }}</headerTextFormat>
      <contentTextFormat>{{ text_style(8 if layout.table_pages else 7) }}</contentTextFormat>
      <displayColumns>
        {% for heading, expression, width in layout.columns %}
        <column heading="{{ heading }}" attribute="{{ expression }}"
          width="{{ width * 3 if layout.table_pages else width }}" hAlignment="{{ 1 if loop.index <= 2 else 2 }}" vAlignment="128"/>
        {% endfor %}
      </displayColumns>
    </LayoutMultiFrame>
  </Layout>
</Layouts>
