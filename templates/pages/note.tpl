<p>{{ text }}</p>
