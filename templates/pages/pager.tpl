<nav class="pager" aria-label="Pages of the list">{{ link start }}<a href="{{ href }}">{{ text }}</a>{{ link end }}</nav>
