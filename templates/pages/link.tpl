<a href="{{ href }}">{{ text }}</a>
