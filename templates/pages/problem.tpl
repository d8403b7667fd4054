<p class="notice" role="alert">{{ message }}</p>
