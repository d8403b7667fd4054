<time datetime="{{ iso }}">{{ words }}</time>
