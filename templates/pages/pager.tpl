<nav class="pager">{{ link start }}<a href="{{ href }}">{{ text }}</a>{{ link end }}</nav>
