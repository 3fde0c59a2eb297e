<?xml version="1.0" encoding="UTF-8"?>
<OpenSearchDescription xmlns="http://a9.com/-/spec/opensearch/1.1/">
  <ShortName>Site search</ShortName>
  <Description>Searches the pages of {{ origin }}</Description>
  <InputEncoding>UTF-8</InputEncoding>
  <Url type="text/html" template="{{ origin }}{{ url_for('search') }}?q={searchTerms}&amp;page={startPage?}"/>
  <Url type="application/rss+xml" template="{{ origin }}{{ url_for('rss') }}?q={searchTerms}&amp;page={startPage?}&amp;size={count?}"/>
  <Url type="application/x-suggestions+json" template="{{ origin }}{{ url_for('suggestions') }}?q={searchTerms}"/>
</OpenSearchDescription>
