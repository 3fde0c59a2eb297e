<?xml version="1.0" encoding="UTF-8"?>
<rss version="2.0" xmlns:opensearch="http://a9.com/-/spec/opensearch/1.1/">
<channel>
  <title>Search: {{ asked.q }}</title>
  <link>{{ origin }}{{ url_for("search", q=asked.q) }}</link>
  <description>Pages that match the search.{% for failure in failed_peers %} A peer did not answer: {{ failure }}{% endfor %}</description>
  <opensearch:totalResults>{{ total }}</opensearch:totalResults>
  <opensearch:startIndex>{{ (asked.page - 1) * asked.size + 1 }}</opensearch:startIndex>
  <opensearch:itemsPerPage>{{ asked.size }}</opensearch:itemsPerPage>
  <opensearch:Query role="request" searchTerms="{{ asked.q }}" startPage="{{ asked.page }}"/>
  {%- for result in results %}
  <item>
    <title>{{ result.hit.title }}</title>
    <link>{% if result.hit.url is startingwith("/") %}{{ origin }}{% endif %}{{ result.hit.url }}</link>
    {#- Readers take a description as HTML, so its text is escaped twice. #}
    <description>{{ result.html }}</description>
  </item>
  {%- endfor %}
</channel>
</rss>
