<a class="name" href="{{ href }}">{{ name }}</a> <small>{{ repo }}/{{ arch }}</small>
