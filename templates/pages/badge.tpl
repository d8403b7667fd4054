<span class="badge {{ tone }}">{{ word }}</span>
