<div class="title">
  <h1>Targets</h1>
  <form class="end" role="search"><input type="hidden" name="state" value="{{ state }}"><input type="search" name="q" value="{{ q }}" placeholder="Name, URL or branch" aria-label="Search targets"> <button>Search</button></form>
</div>
<nav class="filters" aria-label="Filter by state">{{ filter start }}<a href="{{ href }}" aria-current="{{ current }}">{{ name }} <small>{{ count }}</small></a>{{ filter end }}</nav>
{{ table }}
{{ no-match start }}<p class="card">No target matches.</p>{{ no-match end }}
{{ no-targets start }}<p class="card">There is no target yet. <a href="{{ root }}">The overview</a> shows how to begin.</p>{{ no-targets end }}
{{ pager }}
