<a class="button" href="{{ href }}">{{ text }}</a>
