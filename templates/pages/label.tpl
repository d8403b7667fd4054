<a class="name" href="{{ href }}">{{ name }}</a> <small>{{ place }}</small>
